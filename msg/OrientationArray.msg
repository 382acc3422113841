std_msgs/Header header      # stamp of the image; frame_id is odom
Orientation[] orientations  # one for each track
