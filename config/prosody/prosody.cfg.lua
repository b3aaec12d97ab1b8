-- Prosody 0.12 for tadvisor posts. `tadvisor prosody` fills in the values.
local folder = $folder

interfaces = { $listen }
c2s_ports = { $port }
c2s_require_encryption = true
authentication = "internal_hashed"
allow_registration = false

-- No other servers, no web or admin port, and no stored mail: the post's journal keeps what must be kept.
-- The rate limit is left out, because at its usual 10 kB/s a day's plan would take minutes.
modules_enabled = { "tls", "saslauth", "roster", "ping" }
modules_disabled = { "s2s", "s2s_auth_certs", "offline" }
network_settings = { nagle = false, read_size = 65536 }
gc = { mode = "incremental", threshold = 200, speed = 200 }  -- by default it collects nearly all the time

data_path = folder .. "/data"
pidfile = folder .. "/prosody.pid"
certificates = folder
ssl = { certificate = folder .. "/certificate.pem", key = folder .. "/key.pem" }
log = { warn = "*console" }  -- at debug it would log passwords
run_as_root = $as_root

VirtualHost($domain)
