\ How many tables and chairs to make in a week.
Maximize
 profit: 70 tables + 45 chairs
Subject To
 wood: 7 tables + 3 chairs <= 61
 hours: 5 tables + 4 chairs <= 58
 seats: chairs - 2 tables >= 0
General
 tables chairs
End
