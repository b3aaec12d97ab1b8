# INVENTED, in the range of Dutch trains. No entry is the data of a real type.
format: 1
stock:
  sprinter: {length_m: 140, mass_t: 260, speed_kmh: 160, max_effort_kn: 240, power_kw: 2600, braking_m_s2: 0.66, power: 1500V}
  intercity: {length_m: 270, mass_t: 620, speed_kmh: 160, max_effort_kn: 350, power_kw: 4000, braking_m_s2: 0.6, power: 1500V}
  diesel: {length_m: 56, mass_t: 90, speed_kmh: 140, max_effort_kn: 80, power_kw: 600, braking_m_s2: 0.66}
  freight:
    length_m: 560
    mass_t: 1400
    speed_kmh: 95
    max_effort_kn: 300
    power_kw: 4200
    braking_m_s2: 0.3
    resistance_kn: [20, 0, 0.005]
    power: 1500V
    freight: true
