# Whether the absence of a warning can be trusted. The faults are listed in docs/health.md.

std_msgs/Header header  # stamp of the image that this is about; on /ped_intent/health, the latest that was answered
bool valid              # false exactly when one of the faults is disabling: the road may then not be clear
string[] faults         # names from one fixed list, such as camera_frozen or tracker_node_down; empty when all is well
float64 range           # [m] out to which a person on the car's path would be found; 0 when nobody would be
int64 arrived_ns        # [ns] system time at which the image reached the stereo node; 0 where that is not known
