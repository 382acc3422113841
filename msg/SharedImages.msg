# Where the stereo node's images lie in memory, for this package's nodes on the same machine.
# Sent when a frame's images are complete, and twice a second until then. Of no use in a recording.
std_msgs/Header header  # stamp of the newest image
string[] topics         # as the graph shows them
string[] addresses      # one for each topic
