"""WAsP's files: turbines (.wtg), observed and generalised climates (.tab, .lib), and resource files (.wrg, .rsf)."""
