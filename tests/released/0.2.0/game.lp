Maximize
 worth: v
Subject To
 left: 3 p - q - 2 r - v >= 0
 middle: - 2 p + 2 q + r - v >= 0
 right: p - 3 q + 4 r - v >= 0
 total: p + q + r = 1
Bounds
 v free
End
