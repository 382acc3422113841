std_msgs/Header header  # stamp of the image; frame_id is odom
Scene scene             # the geometry these tracks were measured in
Track[] tracks          # every pedestrian now reported
