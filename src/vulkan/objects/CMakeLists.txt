copyguard_add_library(USES base/system base/rules base/messages)
