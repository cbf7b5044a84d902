copyguard_add_library(USES copies/results)
