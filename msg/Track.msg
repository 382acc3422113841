# One followed pedestrian.

uint32 id                          # stays with the person
int64 born_ns                      # [ns] stamp of first sight; with id, unique across restarts
float64[4] box                     # [px] x1, y1, x2, y2 in the rectified left image; may reach outside it
float64 score                      # [0..1] smoothed detector confidence
float64[3] camera_xyz              # [m] foot point in the left optical frame
float64[2] position                # [m] odom
float64[2] velocity                # [m/s] odom
float64[16] covariance             # [m, m/s] of x, y, vx, vy in odom, row-major
bool measured                      # seen in this image; false while the track coasts
float64[2] measurement             # [m] odom, unfiltered; this image's only if measured
float64[4] measurement_covariance  # [m^2] odom, row-major
