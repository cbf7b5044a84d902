copyguard_add_library(USES features/verification features/capture)
