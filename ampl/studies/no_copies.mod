# What a study needs where it holds no copy of the grid, and knows operation by its cuts alone.
param stage_count integer, > 0;
param route_count integer, > 0;
set ROUTES := 1..route_count;

set BLOCKS := 1..0;
param block_cost {BLOCKS};
var Output {BLOCKS};
param trace_cost := 0;
var Trace >= 0;
