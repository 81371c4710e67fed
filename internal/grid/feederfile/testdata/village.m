function grid = village
%VILLAGE  The feeder of village.csv, in ohms, kW and amperes until the end.
grid.version = '2';
grid.baseMVA = 20/4;
grid.bus = [
	1	3	0	0	0	0	1	1	0	20;
	2	1	900	300	0	0	1	1	0	20;
	3	2	650	210	0	300	1	1	0	20;  % its generator is off
	4	1	0	0	0	0	1	1	0	20;
	5	1	480	160	0	0	1	1	0	20;
	6	4	999	999	0	0	1	1	0	20;
];
grid.gen = [
	1	0	0	9	-9	1	5	1;
	3	1	0	9	-9	1	5	0;
	4	0.1205	0	9	-9	1	5	1;
];
grid.branch = [
	1	2	0.8	1.2	0	250	0	0	0	30	1;
	2	3	1.6	1.4	0	180	0	0	0	0	1;
	2	4	2.4	1.6	0	120	0	0	0	0	1;
	5	3	1.2	0.8	0	120	0	0	0	0	1;
	4	5	2	1.5	0	120	0	0	0	0	0;
	5	6	1	1	0	120	0	0	0	0	1;
];
grid.bus_name = {'station'; 'mill'; 'church'; 'farm'; 'school'; 'ruin'};
define_constants;
kv = grid.bus(1, BASE_KV);
grid.bus(:, PD:BS) = grid.bus(:, PD:BS) * 1e-3;
grid.branch(:, BR_R:BR_X) = grid.branch(:, BR_R:BR_X) ...
	* grid.baseMVA / kv^2;
grid.branch(:, RATE_A) = sqrt(3) * kv * grid.branch(:, RATE_A) / 1000;
