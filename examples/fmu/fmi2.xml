<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="hanging_mass" guid="hanging-mass-1"
                     description="A mass that hangs on a hardening spring">
  <ModelExchange modelIdentifier="hanging_mass" providesDirectionalDerivative="true"/>
  <CoSimulation modelIdentifier="hanging_mass" providesDirectionalDerivative="true"
                canHandleVariableCommunicationStepSize="true"/>
  <UnitDefinitions>
    <Unit name="s"/> <Unit name="m"/> <Unit name="m/s"/> <Unit name="m/s2"/>
    <Unit name="kg"/> <Unit name="N"/> <Unit name="N/m"/> <Unit name="N.s/m"/>
    <Unit name="N/m3"/>
  </UnitDefinitions>
  <ModelVariables>
    <ScalarVariable name="time" valueReference="0" causality="independent">
      <Real unit="s"/>
    </ScalarVariable>
    <ScalarVariable name="position" valueReference="1" causality="output" initial="exact"
                    description="Downwards from the slack spring">
      <Real unit="m" start="0"/>
    </ScalarVariable>
    <ScalarVariable name="velocity" valueReference="2" initial="exact">
      <Real unit="m/s" start="0"/>
    </ScalarVariable>
    <ScalarVariable name="der(position)" valueReference="3">
      <Real unit="m/s" derivative="2"/>
    </ScalarVariable>
    <ScalarVariable name="der(velocity)" valueReference="4">
      <Real unit="m/s2" derivative="3"/>
    </ScalarVariable>
    <ScalarVariable name="force" valueReference="5" causality="input"
                    description="Pulls the mass down">
      <Real unit="N" start="0"/>
    </ScalarVariable>
    <ScalarVariable name="spring_force" valueReference="6">
      <Real unit="N"/>
    </ScalarVariable>
    <ScalarVariable name="mass" valueReference="7" causality="parameter" variability="fixed">
      <Real unit="kg" start="1" min="0"/>
    </ScalarVariable>
    <ScalarVariable name="stiffness" valueReference="8" causality="parameter" variability="fixed">
      <Real unit="N/m" start="40"/>
    </ScalarVariable>
    <ScalarVariable name="damping" valueReference="9" causality="parameter" variability="fixed">
      <Real unit="N.s/m" start="0.8"/>
    </ScalarVariable>
    <ScalarVariable name="hardening" valueReference="10" causality="parameter" variability="fixed"
                    description="The cubic term of the spring">
      <Real unit="N/m3" start="20"/>
    </ScalarVariable>
    <ScalarVariable name="gravity" valueReference="11" causality="parameter" variability="fixed">
      <Real unit="m/s2" start="9.81"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="2"/></Outputs>
    <Derivatives><Unknown index="4"/><Unknown index="5"/></Derivatives>
    <InitialUnknowns><Unknown index="4"/><Unknown index="5"/></InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
