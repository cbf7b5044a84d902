copyguard_add_library(USES copies/checks base/capture_format cli/device cli/run)
