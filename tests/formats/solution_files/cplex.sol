<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>
<CPLEXSolution version="1.2">
 <header
   problemName="mip.mps"
   solutionName="incumbent"
   solutionIndex="-1"
   objectiveValue="5.2857142857142847"
   solutionTypeValue="3"
   solutionTypeString="primal"
   solutionStatusValue="101"
   solutionStatusString="integer optimal solution"
   solutionMethodString="mip"
   primalFeasible="1"
   dualFeasible="1"
   MIPNodes="0"
   MIPIterations="1"
   writeLevel="1"/>
 <quality
   epInt="1.0000000000000001e-05"
   epRHS="9.9999999999999995e-07"
   maxIntInfeas="0"
   maxPrimalInfeas="1.7763568394002505e-15"
   maxX="1.4285714285714284"
   maxSlack="3"/>
 <linearConstraints>
  <constraint name="demand" index="0" slack="1.7763568394002505e-15"/>
  <constraint name="x" index="1" slack="3"/>
 </linearConstraints>
 <variables>
  <variable name="x" index="0" value="1"/>
  <variable name="a_very_long_column_name" index="1" value="1.4285714285714284"/>
  <variable name="z" index="2" value="0"/>
 </variables>
</CPLEXSolution>
