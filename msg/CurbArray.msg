std_msgs/Header header  # stamp of the image; frame_id is odom
Curb[] curbs            # empty where there is none
