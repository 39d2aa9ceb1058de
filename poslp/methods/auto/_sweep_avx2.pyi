from poslp.methods.auto._sweep_portable import Sweeper as Sweeper
