copyguard_add_library(USES text messages)
