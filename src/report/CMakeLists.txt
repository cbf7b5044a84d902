copyguard_add_library(USES base/messages features/races)
