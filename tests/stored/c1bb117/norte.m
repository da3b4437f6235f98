function mpc = norte
% Data for DC studies: resistances, reactive power and gencost are not real.
% Pg balances each island within every limit.
% Pg counts on the DC lines: run rundcpf(toggle_dcline(loadcase(...), 'on')).
% Source: Made up for the tests
% Cost unit: million R$

mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	bus_type	pd	qd	gs	bs	bus_area	vm	va	base_kv	zone	vmax	vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	1	1	1.1	0.9;
	2	1	80	0	0	0	1	1	0	1	1	1.1	0.9;
	3	2	60	0	0	0	1	1	0	1	1	1.1	0.9;
];

%column_names%	label
mpc.bus_label = {
	'Açu';
	'Belém';
	'03';
};

%	gen_bus	pg	qg	qmax	qmin	vg	mbase	gen_status	pmax	pmin
mpc.gen = [
	1	128.813953488	0	0	0	1	100	1	400	10	0	0	0	0	0	0	0	0	0	0	0;
	3	12.186046512	0	0	0	1	100	1	40	0	0	0	0	0	0	0	0	0	0	0	0;
];

mpc.gencost = [
	2	0	0	2	0	0;
	2	0	0	2	0	0;
];

%	f_bus	t_bus	br_r	br_x	br_b	rate_a	rate_b	rate_c	tap	shift	br_status	angmin	angmax
mpc.branch = [
	1	2	0	0.2	0	100	100	100	0	0	1	-360	360;
	1	3	0	0.3	0	80	80	80	0	2	1	-30	30;
];

%column_names%	corridor
mpc.branch_corridor = {
	'ab';
	'a3';
};

%column_names%	f_bus	t_bus	br_r	br_x	br_b	rate_a	rate_b	rate_c	tap	shift	br_status	angmin	angmax	construction_cost
mpc.ne_branch = [
	1	2	0	0.2	0	100	100	100	0	0	1	-360	360	20;
	1	2	0	0.2	0	100	100	100	0	0	1	-360	360	20;
	1	2	0	0.2	0	100	100	100	0	0	1	-360	360	20;
	1	3	0	0.3	0	80	80	80	0	2	1	-30	30	31.5;
	1	3	0	0.3	0	80	80	80	0	2	1	-30	30	31.5;
	2	3	0	0.25	0	60	60	60	0	0	1	-360	360	12;
];

%column_names%	corridor
mpc.ne_branch_corridor = {
	'ab';
	'ab';
	'ab';
	'a3';
	'a3';
	'b3';
};

%	f_bus	t_bus	br_status	pf	pt	qf	qt	vf	vt	pmin	pmax	qminf	qmaxf	qmint	qmaxt	loss0	loss1
mpc.dcline = [
	1	3	1	0	-1	0	0	1	1	0	30	0	0	0	0	1	0.02;
];

%column_names%	label
mpc.dcline_label = {
	'link';
};

%column_names%	scenario	year	bus	demand_mw	gen_max_mw	gen_min_mw
mpc.scenarios = {
	'dry'	2030	2	90	NaN	NaN;
	'dry'	2030	3	70	10	NaN;
	'wet'	2030	2	80	NaN	NaN;
	'wet'	2030	3	NaN	NaN	NaN;
	'dry'	2035	2	190	NaN	NaN;
	'dry'	2035	3	120	10	NaN;
	'wet'	2035	2	170	NaN	NaN;
	'wet'	2035	3	110	NaN	NaN;
};
