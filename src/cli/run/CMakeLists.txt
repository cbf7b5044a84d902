copyguard_add_library(USES cli/formats)
