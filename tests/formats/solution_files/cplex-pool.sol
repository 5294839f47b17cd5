<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>
<CPLEXSolutions version="1.2">
 <CPLEXSolution version="1.2">
  <header
    problemName="mip.mps"
    solutionName="incumbent"
    solutionIndex="-1"
    objectiveValue="5.2857142857142847"
    solutionTypeValue="3"
    solutionTypeString="primal"
    solutionStatusValue="129"
    solutionStatusString="all reachable solutions enumerated, integer optimal"
    solutionMethodString="mip"
    primalFeasible="1"
    dualFeasible="1"
    MIPNodes="3"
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
 <CPLEXSolution version="1.2">
  <header
    problemName="mip.mps"
    solutionName="p3"
    solutionIndex="0"
    objectiveValue="5.2857142857142847"
    solutionTypeValue="3"
    solutionTypeString="primal"
    solutionStatusValue="127"
    solutionStatusString="integer feasible solution"
    solutionMethodString="mip"
    primalFeasible="0"
    dualFeasible="0"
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
 <CPLEXSolution version="1.2">
  <header
    problemName="mip.mps"
    solutionName="p1"
    solutionIndex="1"
    objectiveValue="5.5714285714285712"
    solutionTypeValue="3"
    solutionTypeString="primal"
    solutionStatusValue="127"
    solutionStatusString="integer feasible solution"
    solutionMethodString="mip"
    primalFeasible="0"
    dualFeasible="0"
    writeLevel="1"/>
  <quality
    epInt="1.0000000000000001e-05"
    epRHS="9.9999999999999995e-07"
    maxIntInfeas="0"
    maxPrimalInfeas="0"
    maxX="1.8571428571428572"
    maxSlack="5"/>
  <linearConstraints>
   <constraint name="demand" index="0" slack="0"/>
   <constraint name="x" index="1" slack="5"/>
  </linearConstraints>
  <variables>
   <variable name="x" index="0" value="0"/>
   <variable name="a_very_long_column_name" index="1" value="1.8571428571428572"/>
   <variable name="z" index="2" value="0"/>
  </variables>
 </CPLEXSolution>
</CPLEXSolutions>
