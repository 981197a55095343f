//! Text as HTML. Users' text stays text.

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Escaped, and with no line break inside a number such as 1e-4.
fn prose(text: &str) -> String {
    let word = |word: &str| {
        let has_exponent = word.starts_with(|c: char| c.is_ascii_digit()) && word.contains("e-");
        let word = escaped(word);
        if has_exponent { format!("<span class=\"number\">{word}</span>") } else { word }
    };
    text.split(' ').map(word).collect::<Vec<_>>().join(" ")
}

/// `text` inside `tag`, which may have attributes. Messages mark names and keys as Markdown does.
pub fn element(tag: &str, text: &str) -> String {
    let piece = |(at, piece): (usize, &str)| {
        if at % 2 == 1 { format!("<code>{}</code>", escaped(piece)) } else { prose(piece) }
    };
    let content: String = text.split('`').enumerate().map(piece).collect();
    format!("<{tag}>{content}</{}>", tag.split(' ').next().unwrap_or(tag))
}
