copyguard_add_library(USES prepass)
