# Every parameter at its default, from 'ped-intent parameters'. Copy it, and keep what you change.
/**:
  ros__parameters:
    format_version: 1
    input:
      # Look for camera topics only under this prefix.
      camera_namespace: ""
      # Left Image or CompressedImage. Empty: found by name.
      left_topic: ""
      # Right image. Empty: found by name. 'none': run on one camera.
      right_topic: ""
      # Left CameraInfo. Empty: the one beside the image.
      left_info_topic: ""
      # Right CameraInfo. Empty: the one beside the image.
      right_info_topic: ""
      # A DisparityImage or depth Image, used in place of matching. Empty: found by name. 'none': not used.
      depth_topic: ""
      # Odometry, a VelocityReport, an AckermannDriveStamped, a stamped twist or pose, or /tf. Empty: found by type. 'none': the images alone.
      odometry_topic: ""
      # A ROS, OpenCV or Kalibr calibration file that replaces the left CameraInfo.
      left_calibration: ""
      # The same for the right camera.
      right_calibration: ""
      # Whether images need rectifying. auto: yes, unless the topic's name says they are rectified. [auto, raw, rectified]
      images: "auto"
      # Distance between the cameras. 0: from the calibration, or else TF. [0 to 3 m]
      baseline: 0.0
      # Exchange the left and right images.
      swap_cameras: false
      # The turn that brings the images upright; the mount then describes the upright camera. auto: from TF, or from what a video shows. [auto, none, clockwise, half, anticlockwise]
      rotate: "auto"
      # Horizontal field of view without calibration. 0: 110 for a video, as of a dashcam; 50 for an upright one, as of a phone; else 60. [0 to 150 deg]
      field_of_view: 0.0
      # Without calibration: a wide lens is taken as equidistant. auto: wide from 85 degrees on. [auto, pinhole, wide]
      lens: "auto"
      # Frame rate of images or a video. 0: from the recording, or else 10. [0 to 240 Hz]
      fps: 0.0
      # Which of a file's video streams is used, from 1. 0: the one marked to be played. [0 to 64]
      video_stream: 0
      # The part of a video's picture that is used, as WIDTHxHEIGHT+LEFT+TOP. auto: without black bars and further cameras' views. 'none': all of it.
      crop: "auto"
      # A GPX or NMEA file that gives a video's speed. Empty: found beside the video. 'none': not used.
      gps_log: ""
      # Time from the GPS log's first fix to the video's start. -1: from their clocks. [-1 to 86400 s]
      gps_start: -1.0
      # Bits in use in 16-bit images. 0: from the images, hot pixels apart. [0 to 16 bit]
      bit_depth: 0
      # Largest gap between left and right stamps. 0: 40% of the frame period, at most 25 ms. [0 to 0.2 s]
      max_stamp_skew: 0.0
      # A SteeringReport or an AckermannDriveStamped. Empty: a SteeringReport, found by type. 'none': not used.
      steering_topic: ""
    mount:
      # Left camera above the road. 0: from stereo or TF, or else unknown. [0 to 10 m]
      height: 0.0
      # Downward tilt. Stereo measures it. [-0.8 to 0.8 rad]
      pitch: 0.0
      # Right side down. Stereo measures it. [-0.8 to 0.8 rad]
      roll: 0.0
      # Turn to the left of the car's axis. [-3.15 to 3.15 rad]
      yaw: 0.0
      # Left camera ahead of the base frame. [-20 to 20 m]
      x: 0.0
      # Left camera to the left of the base frame. [-5 to 5 m]
      y: 0.0
      # Take the mount from TF where it has one. A height set above still wins.
      use_tf: true
      # The car's frame on TF: x forward, on its centre line.
      base_frame: "base_link"
    stereo:
      # Nearest distance matched. [0.5 to 20 m]
      min_range: 3.0
      # The whole image is matched at no more than this width. [160 to 4096 px]
      coarse_width: 440
      # Least time between frames on which curbs are measured. [0 to 0.2 s]
      road_interval: 0.11
      # Match the road again, finely, for the curb stage.
      refine_road: true
    detection:
      # The shipped net, or OpenCV's HOG. [compact, hog]
      detector: "compact"
      # A compact detector of your own training.
      model: ""
      # A verifier of your own training. The shipped one serves only the shipped detector.
      verifier: ""
      # A wide verifier of your own, for boxes that stay undecided. 'none': they stay so.
      reviewer: ""
      # A detector of your own for dark pictures. 'none': the day's serves there too.
      night_model: ""
      # A legs net of your own training. 'none': a rule lengthens wide, cut-off boxes.
      legs_model: ""
      # A YOLOX ONNX file. When set, it is the detector.
      yolox_model: ""
      # Shortest person to find surely; the search reaches two thirds of it. Time grows with the inverse square. [16 to 1000 px]
      min_height: 40.0
      # With depth or a wide lens, the search is scaled for adults at this range, if they exceed min_height. [5 to 300 m]
      max_range: 33.0
      # Above 30 km/h, search the car's far path again, enlarged.
      look_ahead: true
      # Weaker boxes are dropped. [0.01 to 1]
      min_score: 0.2
      # Run the detector on every nth frame. [1 to 30 frames]
      every: 1
      # The longest time between two searches of the whole picture. 0 searches every frame. [0 to 0.2 s]
      sweep_interval: 0.1
      # Drop boxes that no standing person fits.
      stereo_gate: true
      # With depth, also report whatever has a person's size and is on the car's path.
      unknown: true
    tracking:
      # Where a track's image position comes from. [detections, dbn, orf+kf, orf]
      setup: "detections"
      # Score at which a box is as likely a person as not. [0.01 to 0.99]
      start_score: 0.58
      # A hidden person keeps their track this long. [0 to 10 s]
      max_occlusion: 2.5
      # An unseen person is still reported this long; three times as long behind another. [0 to 10 s]
      coast: 0.12
      # Most tracks at once; the nearest are kept. [1 to 500]
      max_pedestrians: 100
      # Assumed where nothing else gives the range. [1 to 2.2 m]
      person_height: 1.7
      # An interesting-places file from 'ped-intent train places'. Empty: neutral.
      places: ""
    upper_body:
      # Hold undetected close people, and know them again, by a 3-D appearance model.
      enabled: false
      # Shortest person it is used on. [30 to 4000 px]
      min_height: 80.0
      # Share of the image's height, from below, that the car itself hides. [0 to 0.7]
      bonnet: 0.02
      # Most people fitted in a frame, nearest first. [1 to 100]
      budget: 4
      # A lost person can get their identity back for this long. [0 to 30 s]
      memory: 6.0
    orientation:
      # The deeper nets, or the local receptive field nets. [cnn, lrf]
      nets: "cnn"
      # A head net of your own training.
      head_model: ""
      # A body net of your own training.
      body_model: ""
      # A look net of your own training. 'none': the head net alone tells a look.
      look_model: ""
      # Choose head and body regions together.
      pictorial_structure: true
      # How angles are followed over time. [joint, independent, none]
      filter: "joint"
      # Particles a person. [50 to 5000]
      particles: 300
      # Above this speed the body is drawn toward the direction of travel. [0 to 5 m/s]
      coupling_speed: 0.4
      # Most people read in a frame, most critical first; the rest coast. [1 to 500]
      budget: 12
    head_pose:
      # How close heads give pan, tilt and roll. [net, texture+colour, texture, track-then-pose, off]
      method: "net"
      # A pose net, or exemplars, of your own training.
      model: ""
      # Smallest head it is used on. [8 to 1000 px]
      min_size: 28.0
      # Most heads read in a frame, most critical first. [1 to 100]
      budget: 3
    curb:
      # How far ahead to look. [8 to 60 m]
      max_range: 24.0
      # Lowest measured step that counts. Matching flattens a step to about half its height. [0.01 to 0.3 m]
      min_height: 0.04
      # An unseen stretch is kept this long. [0 to 60 s]
      memory: 5.0
      # A CSV of line_id, x, y in odom: where curbs are expected.
      map: ""
      # Also find the road's edge in the picture, which is all that one camera has.
      picture: true
      # Least time between frames on which it is looked for. [0 to 0.3 s]
      picture_interval: 0.19
      # A road net of your own training.
      model: ""
    prediction:
      # A file from 'ped-intent fit', or 'paper' for the lateral two-mode preset. Empty: the shipped set.
      parameters: ""
      # Which context the DBN uses. [sc+hsv+ac, sc+hsv, hsv, sc, slds, lds]
      variant: "sc+hsv+ac"
      # Refine the full variant's roll-out from the last two seconds of motion.
      learned_correction: true
      # How far ahead to predict. [0.1 to 10 s]
      horizon: 2.0
      # Width of the car's corridor. [0.5 to 10 m]
      corridor_width: 2.6
      # The corridor reaches as far as the car drives in this time: at least 8 m, or 20 m without odometry. [0.5 to 20 s]
      corridor_time: 4.0
    runtime:
      # onnxruntime execution provider. A fallback to CPU is reported. [cpu, cuda, tensorrt, openvino]
      provider: "cpu"
      # Seeds every particle filter and forest. [0 to 2.14748e+09]
      seed: 0
      # Nodes shed work to answer within this time of an image's arrival. Older answers allow for their age. [0.01 to 30 s]
      deadline: 0.08
      # Nodes on one machine read the stereo node's images in place, while nobody else subscribes to them.
      share_images: true
      # Always do without this and the choices before it, even with time to spare. [nothing, drawing, appearance, fine_road, far_bands, orientation, sweeps]
      shed: "nothing"
      # How long the predictor node waits for orientation and curbs. [0 to 30 s]
      cue_wait: 0.05
      # How long the stereo node waits for odometry before it extrapolates. [0 to 30 s]
      odometry_wait: 0.02
      # A node that hangs this long ends itself, so that it is restarted. 0 is never. [0 to 3600 s]
      hang_limit: 3.0
      # Frame of the outputs, where the odometry names none.
      odom_frame: "odom"
      # Markers and points move with the car and need no TF, or lie in odom. [follow, odom]
      marker_frame: "follow"
      # Also publish autoware_perception_msgs/PredictedObjects.
      autoware_objects: false
      # Also publish vision_msgs/Detection3DArray.
      vision_detections: false
    vehicle:
      # Of the car's body. [0.2 to 5 m]
      width: 1.8
      # Of the car's body. [0.2 to 30 m]
      length: 4.5
      # The car's front ahead of the base frame. 0: 2 m ahead of the camera, and at most 3.8 m or at the camera. [0 to 30 m]
      front: 0.0
      # Kept around the body: half a person's width. [0 to 3 m]
      margin: 0.25
      # Between the axles. It turns a steering angle into a yaw rate. [0.1 to 15 m]
      wheelbase: 2.7
    warning:
      # From a warning until the brakes act. [0 to 3 s]
      reaction_time: 0.7
      # Of full braking. [1 to 12 m/s²]
      deceleration: 7.0
      # Chance of a conflict that braking would help, from which it warns at the last moment to brake. [0.05 to 1]
      threshold: 0.6
      # Chance from which the warning comes sooner, for someone who can no longer stop short. [0.05 to 1]
      sure_threshold: 0.95
      # A warning lasts while the chance is at least this. [0.01 to 1]
      release_threshold: 0.3
      # And then this much longer. [0 to 5 s]
      hold: 0.5
