copyguard_add_library(USES features/emulation copies/submitted)
