copyguard_add_library(USES copies/reference copies/submitted)
