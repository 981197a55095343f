//! The headings that loggers and simulators give to the time.

use super::TimeUnit;
use super::unit::is_separator;
use crate::Heading;

/// Headings that are the time whatever their column holds, in the order of preference.
pub const USUAL_NAMES: [&str; 7] =
    ["time", "t", "timestamp", "datetime", "time_s", "time_ms", "t_s"];

/// Words that make a heading a candidate, in the order of preference.
const TIME_WORDS: &[&str] = &[
    "time",
    "timestamp",
    "datetime",
    "stamp",
    "elapsed",
    "tout",
    "t",
    "ts",
    "simtime",
    "runtime",
    "uptime",
    "walltime",
    "systime",
    "unixtime",
    "unix",
    "epoch",
    "utc",
    "clock",
    "zeit",
    "zeitstempel",
    "uhrzeit",
    "temps",
    "tiempo",
    "tempo",
    "tijd",
    "tid",
    "czas",
    "время",
    "时间",
    "時間",
    "date",
    "datum",
];

/// Time words that also name durations, which are measurements and not timestamps.
const DURATION_WORDS: [&str; 4] = ["elapsed", "runtime", "uptime", "clock"];
/// Words that may follow a time word without being its unit.
const QUALIFIERS: &str = "abs absolute axis col column data day exp index local log logged raw \
                          real rel relative sample sim start step string total value values vec \
                          vector";

/// The words of `TimeUS`, `time_boot_ms` or `log.time`, in their own case.
fn words(text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for part in text.split(is_separator).filter(|part| !part.is_empty()) {
        let mut start = 0;
        let letters = part.chars().zip(part.char_indices().skip(1));
        for (before, (at, letter)) in letters {
            if before.is_lowercase() && letter.is_uppercase() {
                words.push(&part[start..at]);
                start = at;
            }
        }
        words.push(&part[start..]);
    }
    words
}

/// Removes the number of `time2`. A single letter keeps it: `t2` may be a temperature.
fn strip_number(word: &str) -> &str {
    Some(word.trim_end_matches(char::is_numeric)).filter(|stem| stem.len() != 1).unwrap_or(word)
}

/// Returns the words of the heading's name, without trailing numbers such as that of `time.1`.
fn list_name_words(heading: &Heading) -> Vec<&str> {
    let mut words = words(&heading.bare);
    while words.pop_if(|word| word.chars().all(char::is_numeric)).is_some() {}
    words
}

fn is_time_word(word: &str) -> bool {
    TIME_WORDS.contains(&&*strip_number(word).to_lowercase()) || glued_unit(word).is_some()
}

/// Splits `timems` or `TIMEUS` off its unit.
fn glued_unit(word: &str) -> Option<TimeUnit> {
    let word = word.to_lowercase();
    let suffix = word.strip_prefix("timestamp").or(word.strip_prefix("time"))?;
    TimeUnit::parse(suffix).filter(|_| suffix.len() > 1)
}

/// How likely it is the time: lower is likelier.
fn rank(heading: &Heading) -> Option<usize> {
    let words = words(&heading.bare);
    // A countdown falls in a log that is in chronological order.
    if words.iter().any(|word| ["remaining", "left"].contains(&&*word.to_lowercase())) {
        return None;
    }
    let has_unit = unit_in(heading).is_some();
    let rank_of = |word: &&str| {
        // `T` and `T_in` are more likely temperatures.
        let is_temperature = ["T", "Ts", "Tout"].contains(word) && !has_unit;
        let is_known =
            |known: &&str| strip_number(word).to_lowercase() == *known && !is_temperature;
        // `t_out` may be one too, so a lone letter needs the end of the name or a unit.
        let is_qualified = *word == "t" && words.last() != Some(word) && !has_unit;
        let rank = TIME_WORDS.iter().position(is_known).filter(|_| !is_qualified);
        rank.or(glued_unit(word).map(|_| 0))
    };
    let is_unit_alone = matches!(words[..], [word] if word.len() > 1 && word != "min" && has_unit);
    let is_axis =
        ["X_Value", "x-axis"].contains(&&*heading.bare) || (has_unit && heading.unit.is_some());
    words
        .iter()
        .filter_map(rank_of)
        .min()
        .or((is_unit_alone || is_axis).then_some(TIME_WORDS.len()))
}

/// The columns whose headings suggest the time, the likeliest first.
pub fn likely_columns(headings: &[Heading]) -> Vec<usize> {
    let mut ranked: Vec<_> =
        headings.iter().enumerate().filter_map(|(at, it)| Some((rank(it)?, at))).collect();
    ranked.sort_unstable();
    ranked.into_iter().map(|(_, at)| at).collect()
}

/// The unit in `time [ms]`, `time_ms`, `time/ms`, `TimeMS` or `millis`.
pub fn unit_in(heading: &Heading) -> Option<TimeUnit> {
    if let Some(unit) = heading.unit.as_deref().map(words).filter(|words| !words.is_empty()) {
        // `s/10` and `ms x10` are multiples of a unit.
        let has_factor = unit.get(1).is_some_and(|word| word.contains(char::is_numeric));
        match TimeUnit::parse(unit[0]) {
            Some(_) if has_factor => return None,
            Some(unit) => return Some(unit),
            None => {}
        }
    }
    let words = list_name_words(heading);
    match words[..] {
        [] => None,
        // A lone letter is a name.
        [word] => glued_unit(word).or(TimeUnit::parse(word).filter(|_| word.len() > 1)),
        // The day of `time_of_day` is no unit.
        [.., "of" | "Of", _] => None,
        [first, .., last] => {
            TimeUnit::parse(last).or(TimeUnit::parse(first).filter(|_| first.len() > 3))
        }
    }
}

/// Returns the text in the position of a unit, as in `Zeit [Std]` or `time_ticks`, for a heading
/// in which [`unit_in`] finds none.
pub fn find_unknown_unit(heading: &Heading) -> Option<&str> {
    let is_qualifier =
        |word: &str| QUALIFIERS.split(' ').any(|known| word.eq_ignore_ascii_case(known));
    let suffix = match list_name_words(heading)[..] {
        [ref stem @ .., last] if stem.iter().any(|word| is_time_word(word)) => Some(last),
        _ => None,
    };
    let suffix = suffix.filter(|word| !is_time_word(word) && !is_qualifier(word));
    heading.unit.as_deref().filter(|unit| !unit.is_empty()).or(suffix)
}

/// Returns whether the heading's unit is samples, so that its column gives no time in seconds.
pub fn counts_samples(heading: &Heading) -> bool {
    let unit = heading.unit.as_deref().unwrap_or_default().to_lowercase();
    ["sample", "samples", "step", "steps"].contains(&unit.as_str())
}

/// Returns whether the heading may name the timestamps of other columns.
pub fn is_timestamp_heading(heading: &Heading) -> bool {
    let is_timestamp_word =
        |word: &&str| is_time_word(word) && !DURATION_WORDS.contains(&&*word.to_lowercase());
    let words = words(&heading.bare);
    words.iter().any(is_timestamp_word) && (rank(heading).is_some() || words[0] == "t")
}

/// Returns whether the heading has no word for time, as `Stunden` and `sample` do. One with a
/// number is an index, as in `data(1,:)`.
pub fn may_name_unit(heading: &Heading) -> bool {
    heading.text.contains(char::is_alphabetic)
        && !heading.text.contains(char::is_numeric)
        && rank(heading).is_none()
        && !words(&heading.bare).into_iter().any(is_time_word)
}

/// Returns whether two names are equal but for a trailing number, as `time` and `time.1` are.
pub fn differ_by_number(first: &Heading, second: &Heading) -> bool {
    let [first, second] = [first, second].map(|heading| {
        let words = list_name_words(heading).into_iter();
        let name: String = words.filter(|word| TimeUnit::parse(word).is_none()).collect();
        name.trim_end_matches(char::is_numeric).to_owned()
    });
    !first.is_empty() && first == second
}

/// Returns the words of a time column's name that name its tag: `power` in `power Time`.
pub fn list_tag_words(time: &Heading) -> Vec<String> {
    let mut words = words(&time.bare);
    words
        .retain(|word| !is_time_word(word) && (word.len() == 1 || TimeUnit::parse(word).is_none()));
    words.pop_if(|word| unit_in(time).is_some() && TimeUnit::parse(word).is_some());
    if !words.iter().any(|word| word.contains(char::is_alphabetic)) {
        words.clear();
    }
    words.into_iter().map(str::to_lowercase).collect()
}

/// Returns how many words the tag of a `time` column has, if the name of `column` has them all.
pub fn count_tag_words(time: &Heading, column: &Heading) -> Option<usize> {
    let tag = list_tag_words(time);
    let name: Vec<String> = words(&column.bare).into_iter().map(str::to_lowercase).collect();
    (!tag.is_empty() && tag.iter().all(|word| name.contains(word))).then_some(tag.len())
}

#[cfg(test)]
#[test]
fn headings_of_loggers_are_known_with_their_units() {
    use TimeUnit::*;
    for (text, unit) in [
        ("TimeUS", Some(Microseconds)),
        ("time_boot_ms", Some(Milliseconds)),
        ("time_usec", Some(Microseconds)),
        ("TIMEMS", Some(Milliseconds)),
        ("Elapsed Time (sec)", Some(Seconds)),
        ("Zeit in min", Some(Minutes)),
        ("t/ms", Some(Milliseconds)),
        ("millis", Some(Milliseconds)),
        ("seconds_elapsed", Some(Seconds)),
        ("x-axis [s]", Some(Seconds)),
        ("field.header.stamp", None),
        ("__time", None),
        ("Time of day", None),
        ("log.t", None),
        ("tout", None),
        ("X_Value", None),
    ] {
        let heading = Heading::new(text);
        assert!(rank(&heading).is_some(), "{text}");
        assert_eq!(unit_in(&heading), unit, "{text}");
    }
    for text in ["T", "T_in", "t_out", "Tout", "h", "d", "min", "timer_count", "speed [m/s]", "x_s"]
    {
        assert_eq!(rank(&Heading::new(text)), None, "{text}");
    }
}
