/**:
  ros__parameters:
    source: "serial"
    reading_period: 0.1
    max_reading_age: 5.0
    valid_range: [-150.0, -1.0]
    bssid: ""
    ssid: ""
    sender: ""
    report_silence: true
    silence_after: 0.0
    interface: "wlan0"
    iw_program: "iw"
    iw_timeout: 15.0
    wireless_file: "/proc/net/wireless"
    serial_port: "tty0"
    baud_rate: 115200
    line_pattern: ""
    idle_pattern: ""
    value_topic: "rssi"
    value_field: "data"
    position_source: "fixed"
    position: [3.0, 2.0]
    position_topic: ""
    base_frame: "base_link"
    max_position_age: 1.0
    frame_id: "map"
