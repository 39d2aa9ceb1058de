Maximize
 gain: x - 0.5 y + z
Subject To
 behind: x - y <= 3
 need: z + x >= 1
Bounds
 x <= 9
End
