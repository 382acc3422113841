std_msgs/Header header  # stamp of the image; frame_id is odom
bool valid              # false when no warning does not mean no danger; /ped_intent/health says why
string ego_source       # odometry, images, held or none
Risk[] risks            # one for each track
