copyguard_add_feature(USES features/races)
