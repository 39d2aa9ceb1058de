class K:
    flip=0; rank=.25; relax=.3; soft=.1; lev=3.; sl=1.; nb=128; vw=.5
    fl=.1; gam=.8; kap=2.; ym=.4; tgt=1.2; gain=.3; gain2=.1; B=2048
    spare=1.; first=2; every=3.; grow=.5; par=1e6; ratio=.5; step=.15; avg=40; log=0; dense=.6; lim=4
    least=.03; init=4.; sur=1.; calm=1.5; frac=.25; acc=1.; samp=50; miss=.02; shrink=.7; full=3
    wfirst=20; wkap=2.; wage=10; rp=1.; run=8.; run2=4.; gapc=.05; vc=.7; opt=1.
