copyguard_add_library(USES base/system base/text base/rules)
