copyguard_add_library(USES emulation submit)
