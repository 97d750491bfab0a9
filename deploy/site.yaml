# Four boards map two access points in a hall of 20 m by 12 m. Copy this file and edit it.
# It gives no model: the sensors learn one from their readings.
version: 1
domain_id: 7
# key_file: swarm.key     # make one with: (umask 077; openssl rand -hex 32 > swarm.key)
# multicast: true         # less traffic, where the network carries it

bounds: [0, 0, 20, 12]    # optional where every sensor is fixed
# floor_plan: hall.yaml   # in map_server's form. Only your own computer needs the file.
coverage_threshold: -75
step_period: 2

transmitters:
  - name: office
    bssid: "02:00:00:aa:bb:*"   # all its bands and networks
    frequency: 2437
    position: [1, 6]            # optional
  - name: store
    bssid: ["02:00:00:cc:dd:01", "02:00:00:cc:dd:02"]
    frequency: 2437

# Driver parameters here hold for every sensor. A sensor's own entry overrides them.
source: wifi_scan
interface: wlan0
scan_frequencies: [2437]

# With no `neighbours` and no `radio_range`, every sensor listens to all the others.
sensors:
  - id: 0
    address: 192.0.2.10
    position: [2, 2]
  - id: 1
    address: 192.0.2.11
    position: [18, 2]
  - id: 2                 # with an ESP32 that prints CSI_DATA lines
    address: 192.0.2.12
    position: [10, 10]
    source: serial
    serial_port: /dev/ttyUSB0
  - id: 3                 # on a robot
    address: 192.0.2.13
    position_source: tf
