std_msgs/Header header        # stamp of the image; frame_id is odom
bool valid                    # false while a fault is disabling: the road may not be clear
string[] missing_cues         # orientation, curb or odometry, where this frame had to do without
PathPrediction[] predictions  # one for each track
