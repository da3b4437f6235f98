# The hybrid model: thesis section 2.4, equations (15)-(21).
# It relaxes the voltage law on every new circuit, and keeps it on the existing ones.
# The driver searches for a start before it solves this file.
# Kind: relaxation

include network.mod;                        # data; generation limits (20)
include parts/integer_investment.mod;       # one integer per corridor, and the cost (15)
include parts/existing_flows.mod;           # limits on existing circuits (19)
include parts/hybrid_flows.mod;             # current law (16); limits on new circuits (18)
include parts/angles.mod;                   # bus angles
include parts/existing_voltage_law.mod;     # voltage law on existing circuits (17)
