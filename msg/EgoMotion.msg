# How far the car's motion in the Scene of the same stamp can be trusted, and what else is known of the camera.

std_msgs/Header header  # stamp of the image; frame_id is odom
string source           # odometry, images, held (the last motion, carried on) or none
float64 speed_sigma     # [m/s]
float64 yaw_rate_sigma  # [rad/s]
bool has_mount          # false leaves the next three to the mount parameters
float64 mount_x         # [m] level frame in the car's base frame
float64 mount_y         # [m] to the left of the car's centre line
float64 mount_yaw       # [rad] to the left of the car's axis
bool wide_lens          # the Scene's camera is equidistant, not a pinhole
float64 bonnet          # [share] of the image's height, from below, that was seen to be the car itself
