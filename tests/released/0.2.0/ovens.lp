Minimize
 time: finish + 5
Subject To
 loaves: loaves_big + loaves_small - spare = 12
 cakes: cakes_big + cakes_small = 6
 hours: loaves_big + 3 cakes_big - busy = 0
 big: busy - finish <= 0
 small: 2 loaves_small + 6 cakes_small - finish <= 0
Bounds
 finish free
End
