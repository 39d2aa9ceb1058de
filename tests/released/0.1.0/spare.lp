Maximize
 gain: a + b
Subject To
 room: a <= 4
 need: a + b >= 6
End
