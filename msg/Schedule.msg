# What the image of this stamp has time for. The stereo node sends it ahead of the image.
std_msgs/Header header  # stamp of the image
string[] shed           # work done without: drawing, appearance, fine_road, far_bands, orientation, sweeps
int64 due_ns            # [ns] system time by which the answer is due; 0 while there is time to spare
