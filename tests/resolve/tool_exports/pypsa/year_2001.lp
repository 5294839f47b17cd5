min

obj:

+110000.0 Generator_p_nom(wind)#0
+50000.0 Generator_p_nom(gas)#1
+133355.63200455095 Generator_p(0,coal)#3
+133355.63200455095 Generator_p(1,coal)#6
+233452.64062854683 Generator_p(0,gas)#4
+233452.64062854683 Generator_p(1,gas)#7


s.t.

Generator_ext_p_nom_lower(wind)#0:
+1.0 Generator_p_nom(wind)#0
>= -0.0
Generator_ext_p_nom_lower(gas)#1:
+1.0 Generator_p_nom(gas)#1
>= -0.0
Generator_fix_p_lower(0,coal)#2:
+1.0 Generator_p(0,coal)#3
>= -0.0
Generator_fix_p_lower(1,coal)#3:
+1.0 Generator_p(1,coal)#6
>= -0.0
Generator_fix_p_upper(0,coal)#4:
+1.0 Generator_p(0,coal)#3
<= 250.0
Generator_fix_p_upper(1,coal)#5:
+1.0 Generator_p(1,coal)#6
<= 250.0
Generator_ext_p_lower(0,wind)#6:
+1.0 Generator_p(0,wind)#2
>= -0.0
Generator_ext_p_lower(0,gas)#7:
+1.0 Generator_p(0,gas)#4
>= -0.0
Generator_ext_p_lower(1,wind)#8:
+1.0 Generator_p(1,wind)#5
>= -0.0
Generator_ext_p_lower(1,gas)#9:
+1.0 Generator_p(1,gas)#7
>= -0.0
Generator_ext_p_upper(0,wind)#10:
+1.0 Generator_p(0,wind)#2
-0.31850383682680616 Generator_p_nom(wind)#0
<= -0.0
Generator_ext_p_upper(0,gas)#11:
+1.0 Generator_p(0,gas)#4
-1.0 Generator_p_nom(gas)#1
<= -0.0
Generator_ext_p_upper(1,wind)#12:
+1.0 Generator_p(1,wind)#5
-0.5567362096197583 Generator_p_nom(wind)#0
<= -0.0
Generator_ext_p_upper(1,gas)#13:
+1.0 Generator_p(1,gas)#7
-1.0 Generator_p_nom(gas)#1
<= -0.0
Line_fix_s_lower(0,tie)#14:
+1.0 Line_s(0,tie)#8
>= -400.0
Line_fix_s_lower(1,tie)#15:
+1.0 Line_s(1,tie)#9
>= -400.0
Line_fix_s_upper(0,tie)#16:
+1.0 Line_s(0,tie)#8
<= 400.0
Line_fix_s_upper(1,tie)#17:
+1.0 Line_s(1,tie)#9
<= 400.0
Bus_nodal_balance(0,north)#18:
+1.0 Generator_p(0,wind)#2
+1.0 Generator_p(0,coal)#3
-1.0 Line_s(0,tie)#8
= 233.58999367434959
Bus_nodal_balance(0,south)#19:
+1.0 Generator_p(0,gas)#4
+1.0 Line_s(0,tie)#8
= 545.0433185734823
Bus_nodal_balance(1,north)#20:
+1.0 Generator_p(1,wind)#5
+1.0 Generator_p(1,coal)#6
-1.0 Line_s(1,tie)#9
= 221.70451103477177
Bus_nodal_balance(1,south)#21:
+1.0 Generator_p(1,gas)#7
+1.0 Line_s(1,tie)#9
= 517.3105257478007


bounds

-inf <=  Generator_p_nom(wind)#0 <= +inf
-inf <=  Generator_p_nom(gas)#1 <= +inf
-inf <=  Generator_p(0,wind)#2 <= +inf
-inf <=  Generator_p(0,coal)#3 <= +inf
-inf <=  Generator_p(0,gas)#4 <= +inf
-inf <=  Generator_p(1,wind)#5 <= +inf
-inf <=  Generator_p(1,coal)#6 <= +inf
-inf <=  Generator_p(1,gas)#7 <= +inf
-inf <=  Line_s(0,tie)#8 <= +inf
-inf <=  Line_s(1,tie)#9 <= +inf
end
