<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>
<CPLEXSolution version="1.2">
 <header
   problemName="infeasible.mps"
   objectiveValue="5.2857142857142856"
   solutionTypeValue="1"
   solutionTypeString="basic"
   solutionStatusValue="3"
   solutionStatusString="infeasible"
   solutionMethodString="dual"
   primalFeasible="0"
   dualFeasible="1"
   simplexIterations="1"
   writeLevel="1"/>
 <quality
   epRHS="9.9999999999999995e-07"
   epOpt="9.9999999999999995e-07"
   maxPrimalInfeas="1.3285714285714283"
   maxDualInfeas="0"
   maxPrimalResidual="1.3322676295501878e-15"
   maxDualResidual="0"
   maxX="1.4285714285714284"
   maxPi="0.42857142857142855"
   maxSlack="3"
   maxRedCost="1"
   kappa="7"/>
 <linearConstraints>
  <constraint name="demand" index="0" status="LL" slack="0" dual="0.42857142857142855"/>
  <constraint name="x" index="1" status="BS" slack="3" dual="0"/>
 </linearConstraints>
 <variables>
  <variable name="x" index="0" status="UL" value="1" reducedCost="-0.28571428571428559"/>
  <variable name="a_very_long_column_name" index="1" status="BS" value="1.4285714285714284" reducedCost="0"/>
  <variable name="z" index="2" status="LL" value="0" reducedCost="1"/>
 </variables>
</CPLEXSolution>
