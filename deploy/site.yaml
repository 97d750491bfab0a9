# Four boards map one Wi-Fi network in a hall of 20 m by 12 m. Copy this file and edit it.
version: 1
domain_id: 7
# key_file: swarm.key     # make one with: openssl rand -hex 32 > swarm.key

# A first guess at Wi-Fi indoors. Once you have a recording, run `kdgp fit` on it, and
# replace the kernel and the five numbers after it with: model_file: fit.yaml
bounds: [0, 0, 20, 12]
kernel: matern32
mean: -60
signal_std: 8
length_scale: 6
offset_std: 3
noise_std: 1.5
step_period: 2

# Driver parameters here hold for every sensor. A sensor's own entry overrides them.
source: wifi_link
interface: wlan0

# With no `neighbours` and no `radio_range`, every sensor listens to all the others.
sensors:
  - id: 0
    address: 192.0.2.10
    position: [2, 2]
  - id: 1
    address: 192.0.2.11
    position: [18, 2]
    source: wifi_scan
    ssid: workshop
    scan_frequencies: [2437]
  - id: 2
    address: 192.0.2.12
    position: [10, 10]
    source: serial
    serial_port: /dev/ttyUSB0
  - id: 3                 # on a robot
    address: 192.0.2.13
    position_source: pose
    position_topic: /robot/pose
