<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="hanging_mass" instantiationToken="hanging-mass-1"
                     description="A mass that hangs on a hardening spring">
  <ModelExchange modelIdentifier="hanging_mass" providesDirectionalDerivatives="true"/>
  <CoSimulation modelIdentifier="hanging_mass" providesDirectionalDerivatives="true"
                canHandleVariableCommunicationStepSize="true"/>
  <UnitDefinitions>
    <Unit name="s"/> <Unit name="m"/> <Unit name="m/s"/> <Unit name="m/s2"/>
    <Unit name="kg"/> <Unit name="N"/> <Unit name="N/m"/> <Unit name="N.s/m"/>
    <Unit name="N/m3"/>
  </UnitDefinitions>
  <ModelVariables>
    <Float64 name="time" valueReference="0" causality="independent" unit="s"/>
    <Float64 name="position" valueReference="1" causality="output" initial="exact"
             unit="m" start="0" description="Downwards from the slack spring"/>
    <Float64 name="velocity" valueReference="2" initial="exact" unit="m/s" start="0"/>
    <Float64 name="der(position)" valueReference="3" unit="m/s" derivative="1"/>
    <Float64 name="der(velocity)" valueReference="4" unit="m/s2" derivative="2"/>
    <Float64 name="force" valueReference="5" causality="input"
             unit="N" start="0" description="Pulls the mass down"/>
    <Float64 name="spring_force" valueReference="6" unit="N"/>
    <Float64 name="mass" valueReference="7" causality="parameter" variability="fixed"
             unit="kg" start="1" min="0"/>
    <Float64 name="stiffness" valueReference="8" causality="parameter" variability="fixed"
             unit="N/m" start="40"/>
    <Float64 name="damping" valueReference="9" causality="parameter" variability="fixed"
             unit="N.s/m" start="0.8"/>
    <Float64 name="hardening" valueReference="10" causality="parameter" variability="fixed"
             unit="N/m3" start="20" description="The cubic term of the spring"/>
    <Float64 name="gravity" valueReference="11" causality="parameter" variability="fixed"
             unit="m/s2" start="9.81"/>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="1"/>
    <ContinuousStateDerivative valueReference="3"/>
    <ContinuousStateDerivative valueReference="4"/>
    <InitialUnknown valueReference="3"/>
    <InitialUnknown valueReference="4"/>
  </ModelStructure>
</fmiModelDescription>
