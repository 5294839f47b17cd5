min

obj:

+110000.0 Generator_p_nom(wind)#0
+50000.0 Generator_p_nom(gas)#1
+146808.81990110947 Generator_p(0,coal)#3
+146808.81990110947 Generator_p(1,coal)#6
+369572.61149047187 Generator_p(0,gas)#4
+369572.61149047187 Generator_p(1,gas)#7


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
-0.30833804820815613 Generator_p_nom(wind)#0
<= -0.0
Generator_ext_p_upper(0,gas)#11:
+1.0 Generator_p(0,gas)#4
-1.0 Generator_p_nom(gas)#1
<= -0.0
Generator_ext_p_upper(1,wind)#12:
+1.0 Generator_p(1,wind)#5
-0.41986565065438614 Generator_p_nom(wind)#0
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
= 243.51353916100385
Bus_nodal_balance(0,south)#19:
+1.0 Generator_p(0,gas)#4
+1.0 Line_s(0,tie)#8
= 568.1982580423423
Bus_nodal_balance(1,north)#20:
+1.0 Generator_p(1,wind)#5
+1.0 Generator_p(1,coal)#6
-1.0 Line_s(1,tie)#9
= 241.77508413175565
Bus_nodal_balance(1,south)#21:
+1.0 Generator_p(1,gas)#7
+1.0 Line_s(1,tie)#9
= 564.1418629740965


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
