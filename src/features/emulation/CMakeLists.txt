copyguard_add_feature(USES tracking)
