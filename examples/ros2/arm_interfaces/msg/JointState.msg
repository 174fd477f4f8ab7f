float64 position  # rad
float64 velocity  # rad/s
float64 torque    # N m
uint64 cycle
