# A Keysight PNA-X for pyvisa-sim: ports 1 and 2, ASCII transfers, and one sweep of 5 points from 100 to 500 MHz.
# SIM:CONN chooses what is connected. The readings are those of the socket simulator's bench (seed 0, no noise),
# with the standards of an 85056A. Channel 1 is the user's and channel 2 the driver's. See docs/simulator.md.
spec: "1.1"
resources:
  TCPIP0::localhost::hislip0::INSTR:
    device: pnax
devices:
  pnax:
    eom:
      TCPIP INSTR: {q: "\n", r: "\n"}
    error:
      error_queue:
        - {q: "SYST:ERR?", default: '+0,"No error"', command_error: '-113,"Undefined header"'}
    dialogues:
      - {q: "*IDN?", r: "Keysight Technologies,N5242B,SIMULATED_YAML,A.19.30.04"}
      - {q: "*OPC?", r: "+1"}
      - {q: "*OPC"}
      - {q: "SYST:PREF:ITEM:REC:CERR?", r: "1"}
      - {q: "SYST:PREF:SOUR1:GLOB?", r: "0"}
      - {q: "SYST:PREF:SOUR2:GLOB?", r: "0"}
      - {q: "SOUR2:CAT?", r: "\"Port 1,Port 2\""}
      - {q: "SOUR1:DC:ENAB?", r: "1"}
      - {q: "SOUR2:DC:ENAB?", r: "1"}
      - {q: "*ESR?", r: "+1"}
      - {q: "SYST:CAP:PRES:FREQ:MIN?", r: "1e8"}
      - {q: "SYST:CAP:HARD:PORT:INT:COUN?", r: "+2"}
      - {q: "SYST:CAP:HARD:ATT:SOUR:MAX? 1", r: "0"}
      - {q: "SYST:CAP:HARD:ATT:SOUR:MAX? 2", r: "0"}
      - {q: "SYST:CAP:HARD:ATT:REC:EXIS? 1", r: "0"}
      - {q: "SYST:CAP:HARD:ATT:REC:EXIS? 2", r: "0"}
      - {q: "SYST:CHAN:CAT?", r: "\"1\""}
      - {q: "SYST:CHAN:COUP?", r: "0"}
      - {q: "SYST:WIND:CAT?", r: "\"1\""}
      - {q: "SYST:ACT:CHAN?", r: "+1"}
      - {q: "SYST:ACT:MEAS:NUMB?", r: "+1"}
      - {q: "SYST:MEAS:CAT? 1", r: "\"1\""}
      - {q: "CALC1:PAR:CAT:EXT? DEF", r: "\"CH1_S11_1,S11\""}
      - {q: "CALC1:PAR:MNUM 1"}
      - {q: "SENS1:SWE:TYPE?", r: "LIN"}
      - {q: "SENS1:FREQ:STAR?", r: "1e8"}
      - {q: "SENS1:FREQ:STOP?", r: "5e8"}
      - {q: "SENS1:SWE:POIN?", r: "5"}
      - {q: "SENS1:BWID?", r: "1000"}
      - {q: "SOUR1:POW1?", r: "-10"}
      - {q: "SOUR1:POW2?", r: "-10"}
      - {q: "SENS1:PATH:CONF:ELEM:CAT?", r: "\"\""}
      - {q: "SENS2:PATH:CONF:ELEM:CAT?", r: "\"\""}
      - {q: "SENS2:SWE:TYPE?", r: "LIN"}
      - {q: "SENS2:FREQ:STAR?", r: "1e8"}
      - {q: "SENS2:FREQ:STOP?", r: "5e8"}
      - {q: "SENS2:SWE:POIN?", r: "5"}
      - {q: "SENS2:SWE:TYPE LIN"}
      - {q: "SENS2:SWE:POIN 5"}
      - {q: "SENS2:FREQ:STAR 100000000"}
      - {q: "SENS2:FREQ:STOP 500000000"}
      - {q: "SENS2:SWE:TIME?", r: "0.0055"}
      - {q: "STAT:QUES:INT:HARD?", r: "0"}
      - {q: "STAT:QUES:INT:HARD:COND?", r: "0"}
      - {q: "ABOR"}
      - {q: "*CLS"}
      - {q: "SIM:HAND?", r: "STAN"}
      - {q: "CALC2:PAR:CAT:EXT? DEF", r: "\"nvnacal_10000_2x1x1_1_111,b1/a1_1\""}
      - {q: "DISP:WIND2:STAT ON"}
      - {q: "SOUR2:POW:COUP OFF"}
      - {q: "SENS2:SWE:MODE HOLD"}
      - {q: "SENS2:SWE:MODE SING"}
      - {q: "SENS2:SWE:MODE?", r: "HOLD"}
      - {q: "SYST:MEAS:CAT? 2", r: "\"2,3,4,5,6,7,8,9,10,11\""}
      - {q: "SYST:MEAS2:NAME?", r: "\"nvnacal_10000_2x1x1_1_111\""}
      - {q: "SYST:MEAS3:NAME?", r: "\"nvnacal_10000_2x1x1_1_112\""}
      - {q: "SYST:MEAS4:NAME?", r: "\"nvnacal_10000_2x1x1_1_212\""}
      - {q: "SYST:MEAS5:NAME?", r: "\"nvnacal_10000_2x1x1_1_121\""}
      - {q: "SYST:MEAS6:NAME?", r: "\"nvnacal_10000_2x1x1_1_221\""}
      - {q: "SYST:MEAS7:NAME?", r: "\"nvnacal_10000_2x1x1_1_122\""}
      - {q: "SYST:MEAS8:NAME?", r: "\"nvnacal_10000_2x1x1_1_411\""}
      - {q: "SYST:MEAS9:NAME?", r: "\"nvnacal_10000_2x1x1_1_412\""}
      - {q: "SYST:MEAS10:NAME?", r: "\"nvnacal_10000_2x1x1_1_421\""}
      - {q: "SYST:MEAS11:NAME?", r: "\"nvnacal_10000_2x1x1_1_422\""}
      - {q: "CALC2:MEAS2:X?", r: "100000000,200000000,300000000,400000000,500000000"}
      - {q: "CSET:CAT?", r: "\"\""}
      - {q: "SENS2:CORR:CSET:STIM?", r: "100000000,200000000,300000000,400000000,500000000"}
      - {q: "SENS2:CORR:CSET:SAVE"}
      # The settings that the driver copies or refuses, all at their defaults.
      - {q: "SENS1:CLAS:NAME?", r: "\"Standard\""}
      - {q: "SENS1:FOM:STAT?", r: "0"}
      - {q: "SENS1:SEGM:POW:ATT:REC:CONT?", r: "0"}
      - {q: "SENS1:SEGM:SHLO:CONT?", r: "0"}
      - {q: "SENS1:MULT1:STAT?", r: "0"}
      - {q: "SENS1:MULT2:STAT?", r: "0"}
      - {q: "CONT:CHAN:INT:CONT:STAT?", r: "0"}
      - {q: "SOUR1:DC:CAT?", r: "\"\""}
      - {q: "SENS1:SWE:PULS:MODE?", r: "OFF"}
      - {q: "SOUR1:PULS1:MOD:STAT?", r: "0"}
      - {q: "SOUR1:PULS2:MOD:STAT?", r: "0"}
      - {q: "SOUR1:MOD1:STAT?", r: "0"}
      - {q: "SOUR1:MOD2:STAT?", r: "0"}
      - {q: "SOUR1:PHAS1:MODE?", r: "OFF"}
      - {q: "SOUR1:PHAS2:MODE?", r: "OFF"}
      - {q: "SOUR1:POW1:ALC:MODE:REC?", r: "0"}
      - {q: "SOUR1:POW2:ALC:MODE:REC?", r: "0"}
      - {q: "SOUR1:POW1:CORR:STAT?", r: "0"}
      - {q: "SOUR1:POW2:CORR:STAT?", r: "0"}
      - {q: "SOUR1:POW1:MODE?", r: "AUTO"}
      - {q: "SOUR1:POW2:MODE?", r: "AUTO"}
      - {q: "SENS1:IF:FREQ:AUTO?", r: "1"}
      - {q: "SENS1:IF:FILT:AUTO?", r: "1"}
      - {q: "SOUR1:POW1:CORR:OFFS?", r: "0"}
      - {q: "SOUR1:POW2:CORR:OFFS?", r: "0"}
      - {q: "SENS1:SWE:LFEX:STAT?", r: "0"}
      - {q: "ROUT1:PATH:LOOP:R1?", r: "INT"}
      - {q: "SOUR1:POW1:ALC:MODE?", r: "INT"}
      - {q: "SOUR1:POW2:ALC:MODE?", r: "INT"}
      - {q: "SOUR1:POW:SLOP?", r: "0"}
      - {q: "SOUR1:POW:SLOP:STAT?", r: "0"}
      - {q: "SENS1:SWE:SLOC:STAT?", r: "0"}
      - {q: "SENS1:SWE:SLOC:MAX?", r: "26.5e9"}
      - {q: "SENS1:IF:BAND:FILT?", r: "STAN"}
      - {q: "SENS1:BWID:TRAC?", r: "1"}
      - {q: "SENS1:SWE:DWEL?", r: "0"}
      - {q: "SENS1:SWE:DWEL:SDEL?", r: "0"}
      - {q: "SENS2:CLAS:NAME?", r: "\"Standard\""}
      - {q: "SENS2:FOM:STAT?", r: "0"}
      - {q: "SENS2:SEGM:POW:ATT:REC:CONT?", r: "0"}
      - {q: "SENS2:SEGM:SHLO:CONT?", r: "0"}
      - {q: "SENS2:MULT1:STAT?", r: "0"}
      - {q: "SENS2:MULT2:STAT?", r: "0"}
      - {q: "SOUR2:DC:CAT?", r: "\"\""}
      - {q: "SENS2:SWE:PULS:MODE?", r: "OFF"}
      - {q: "SOUR2:PULS1:MOD:STAT?", r: "0"}
      - {q: "SOUR2:PULS2:MOD:STAT?", r: "0"}
      - {q: "SOUR2:MOD1:STAT?", r: "0"}
      - {q: "SOUR2:MOD2:STAT?", r: "0"}
      - {q: "SOUR2:PHAS1:MODE?", r: "OFF"}
      - {q: "SOUR2:PHAS2:MODE?", r: "OFF"}
      - {q: "SOUR2:POW1:ALC:MODE:REC?", r: "0"}
      - {q: "SOUR2:POW2:ALC:MODE:REC?", r: "0"}
      - {q: "SOUR2:POW1:CORR:STAT?", r: "0"}
      - {q: "SOUR2:POW2:CORR:STAT?", r: "0"}
      - {q: "SOUR2:POW1:MODE?", r: "AUTO"}
      - {q: "SOUR2:POW2:MODE?", r: "AUTO"}
      - {q: "SENS2:IF:FREQ:AUTO?", r: "1"}
      - {q: "SENS2:IF:FILT:AUTO?", r: "1"}
      - {q: "SOUR2:POW1:CORR:OFFS?", r: "0"}
      - {q: "SOUR2:POW2:CORR:OFFS?", r: "0"}
      - {q: "SENS2:SWE:LFEX:STAT?", r: "0"}
      - {q: "ROUT2:PATH:LOOP:R1?", r: "INT"}
      - {q: "SOUR2:POW1:ALC:MODE?", r: "INT"}
      - {q: "SOUR2:POW2:ALC:MODE?", r: "INT"}
      - {q: "SOUR2:POW:SLOP?", r: "0"}
      - {q: "SOUR2:POW:SLOP:STAT?", r: "0"}
      - {q: "SENS2:SWE:SLOC:STAT?", r: "0"}
      - {q: "SENS2:SWE:SLOC:MAX?", r: "26.5e9"}
      - {q: "SENS2:IF:BAND:FILT?", r: "STAN"}
      - {q: "SENS2:BWID:TRAC?", r: "1"}
      - {q: "SENS2:SWE:DWEL?", r: "0"}
      - {q: "SENS2:SWE:DWEL:SDEL?", r: "0"}
    properties:
      selected_channel:
        default: "'dut',1,2"
        getter: {q: "SIM:CONN?", r: "{}"}
        setter: {q: "SIM:CONN {}"}
      output:
        default: "1"
        getter: {q: "OUTP?", r: "{}"}
        setter: {q: "OUTP {}"}
        specs: {type: str, valid: ["0", "1"]}
      format:
        default: "ASC,0"
        getter: {q: "FORM:DATA?", r: "{}"}
        setter: {q: "FORM:DATA {}"}
        specs: {type: str, valid: ["ASC,0"]}
      byte_order:
        default: "NORM"
        getter: {q: "FORM:BORD?", r: "{}"}
        setter: {q: "FORM:BORD {}"}
        specs: {type: str, valid: ["NORM", "SWAP"]}
      averaging:
        default: "0"
        getter: {q: "SENS2:AVER:STAT?", r: "{}"}
        setter: {q: "SENS2:AVER:STAT {}"}
        specs: {type: str, valid: ["0", "1"]}
      correction:
        default: "0"
        getter: {q: "SENS2:CORR:STAT?", r: "{}"}
        setter: {q: "SENS2:CORR:STAT {}"}
        specs: {type: str, valid: ["0", "1"]}
      bandwidth:
        default: 10000
        getter: {q: "SENS2:BWID?", r: "{}"}
        setter: {q: "SENS2:BWID {}"}
        specs: {type: float, min: 1, max: 1000000}
      trigger_source:
        default: "IMM"
        getter: {q: "TRIG:SOUR?", r: "{}"}
        setter: {q: "TRIG:SOUR {}"}
        specs: {type: str, valid: ["IMM", "MAN", "EXT"]}
      trigger_scope:
        default: "ALL"
        getter: {q: "TRIG:SCOP?", r: "{}"}
        setter: {q: "TRIG:SCOP {}"}
        specs: {type: str, valid: ["ALL", "CURR", "ACT"]}
      user_mode:
        default: "CONT"
        getter: {q: "SENS1:SWE:MODE?", r: "{}"}
        setter: {q: "SENS1:SWE:MODE {}"}
        specs: {type: str, valid: ["CONT", "HOLD"]}
      generation:
        default: "ANAL"
        getter: {q: "SENS2:SWE:GEN?", r: "{}"}
        setter: {q: "SENS2:SWE:GEN {}"}
        specs: {type: str, valid: ["ANAL", "STEP"]}
      power_1:
        default: -5
        getter: {q: "SOUR2:POW1?", r: "{}"}
        setter: {q: "SOUR2:POW1 {}"}
        specs: {type: float, min: -90, max: 13}
      power_2:
        default: -5
        getter: {q: "SOUR2:POW2?", r: "{}"}
        setter: {q: "SOUR2:POW2 {}"}
        specs: {type: float, min: -90, max: 13}
      edir_1_1:
        default: ""
        getter: {q: "SENS2:CORR:CSET:DATA? EDIR,1,1", r: "{}"}
        setter: {q: "SENS2:CORR:CSET:DATA EDIR,1,1,{}"}
      edir_2_2:
        default: ""
        getter: {q: "SENS2:CORR:CSET:DATA? EDIR,2,2", r: "{}"}
        setter: {q: "SENS2:CORR:CSET:DATA EDIR,2,2,{}"}
      esrm_1_1:
        default: ""
        getter: {q: "SENS2:CORR:CSET:DATA? ESRM,1,1", r: "{}"}
        setter: {q: "SENS2:CORR:CSET:DATA ESRM,1,1,{}"}
      esrm_2_2:
        default: ""
        getter: {q: "SENS2:CORR:CSET:DATA? ESRM,2,2", r: "{}"}
        setter: {q: "SENS2:CORR:CSET:DATA ESRM,2,2,{}"}
      erft_1_1:
        default: ""
        getter: {q: "SENS2:CORR:CSET:DATA? ERFT,1,1", r: "{}"}
        setter: {q: "SENS2:CORR:CSET:DATA ERFT,1,1,{}"}
      erft_2_2:
        default: ""
        getter: {q: "SENS2:CORR:CSET:DATA? ERFT,2,2", r: "{}"}
        setter: {q: "SENS2:CORR:CSET:DATA ERFT,2,2,{}"}
      eldm_2_1:
        default: ""
        getter: {q: "SENS2:CORR:CSET:DATA? ELDM,2,1", r: "{}"}
        setter: {q: "SENS2:CORR:CSET:DATA ELDM,2,1,{}"}
      eldm_1_2:
        default: ""
        getter: {q: "SENS2:CORR:CSET:DATA? ELDM,1,2", r: "{}"}
        setter: {q: "SENS2:CORR:CSET:DATA ELDM,1,2,{}"}
      etrt_2_1:
        default: ""
        getter: {q: "SENS2:CORR:CSET:DATA? ETRT,2,1", r: "{}"}
        setter: {q: "SENS2:CORR:CSET:DATA ETRT,2,1,{}"}
      etrt_1_2:
        default: ""
        getter: {q: "SENS2:CORR:CSET:DATA? ETRT,1,2", r: "{}"}
        setter: {q: "SENS2:CORR:CSET:DATA ETRT,1,2,{}"}
      extlk_2_1:
        default: ""
        getter: {q: "SENS2:CORR:CSET:DATA? EXTLK,2,1", r: "{}"}
        setter: {q: "SENS2:CORR:CSET:DATA EXTLK,2,1,{}"}
      extlk_1_2:
        default: ""
        getter: {q: "SENS2:CORR:CSET:DATA? EXTLK,1,2", r: "{}"}
        setter: {q: "SENS2:CORR:CSET:DATA EXTLK,1,2,{}"}
      # Accepted, with no effect.
      define: {default: "", setter: {q: "CALC2:PAR:DEF:EXT {}"}}
      delete: {default: "", setter: {q: "CALC2:PAR:DEL {}"}}
      select: {default: "", setter: {q: "CALC2:PAR:MNUM {}"}}
      feed: {default: "", setter: {q: "DISP:WIND2:TRAC{}"}}
      create: {default: "", setter: {q: "SENS2:CORR:CSET:CRE {}"}}
      activate: {default: "", setter: {q: "SENS2:CORR:CSET:ACT {}"}}
      copy: {default: "", setter: {q: "CSET:COPY {}"}}
    channels:
      # One group for each thing that can be connected. Nothing leaks to the idle port of a reflect.
      short:
        ids: ["'short',1", "'short',2"]
        can_select: "False"
        dialogues:
          - {q: "CALC2:MEAS3:DATA:SDATA?", r: "0,0,0,0,0,0,0,0,0,0"}
          - {q: "CALC2:MEAS4:DATA:SDATA?", r: "0,0,0,0,0,0,0,0,0,0"}
          - {q: "CALC2:MEAS5:DATA:SDATA?", r: "0,0,0,0,0,0,0,0,0,0"}
          - {q: "CALC2:MEAS6:DATA:SDATA?", r: "0,0,0,0,0,0,0,0,0,0"}
          - {q: "CALC2:MEAS2:DATA:SDATA?", r: "0.517978340613,0.535506014864,0.716612091419,0.236182942425,0.754767709684,-0.119479666722,0.62444451841,-0.451387950135,0.356105632104,-0.684359450188"}
          - {q: "CALC2:MEAS7:DATA:SDATA?", r: "-0.84057069946,0.154644656048,-0.702867866023,0.475918567889,-0.457250234836,0.716773007455,-0.142505429889,0.843660084845,0.192641278903,0.840594235016"}
      open:
        ids: ["'open',1", "'open',2"]
        can_select: "False"
        dialogues:
          - {q: "CALC2:MEAS3:DATA:SDATA?", r: "0,0,0,0,0,0,0,0,0,0"}
          - {q: "CALC2:MEAS4:DATA:SDATA?", r: "0,0,0,0,0,0,0,0,0,0"}
          - {q: "CALC2:MEAS5:DATA:SDATA?", r: "0,0,0,0,0,0,0,0,0,0"}
          - {q: "CALC2:MEAS6:DATA:SDATA?", r: "0,0,0,0,0,0,0,0,0,0"}
          - {q: "CALC2:MEAS2:DATA:SDATA?", r: "-0.465945415606,-0.522040307781,-0.62968519528,-0.243429011454,-0.649572277213,0.0741797913965,-0.524432616317,0.362509571214,-0.283976388093,0.560099976717"}
          - {q: "CALC2:MEAS7:DATA:SDATA?", r: "0.879884462566,-0.0568940003946,0.788310357236,-0.365108928299,0.590679770482,-0.616159598135,0.314811397377,-0.77468993867,0.000506210733483,-0.817977237783"}
      load:
        ids: ["'load',1", "'load',2"]
        can_select: "False"
        dialogues:
          - {q: "CALC2:MEAS3:DATA:SDATA?", r: "0,0,0,0,0,0,0,0,0,0"}
          - {q: "CALC2:MEAS4:DATA:SDATA?", r: "0,0,0,0,0,0,0,0,0,0"}
          - {q: "CALC2:MEAS5:DATA:SDATA?", r: "0,0,0,0,0,0,0,0,0,0"}
          - {q: "CALC2:MEAS6:DATA:SDATA?", r: "0,0,0,0,0,0,0,0,0,0"}
          - {q: "CALC2:MEAS2:DATA:SDATA?", r: "0.0211727123401,-0.0296194751824,0.0195896093334,-0.0308080511236,0.0179397497849,-0.0319118463187,0.0162276835849,-0.032927110308,0.0144581713481,-0.033850337354"}
          - {q: "CALC2:MEAS7:DATA:SDATA?", r: "0.0473998315146,0.008478662007,0.0477597797468,0.00687572615212,0.0480654241272,0.005258099429,0.0483161813317,0.00362762486888,0.0485115307025,0.0019861681985"}
      adapter:
        ids: ["'adapter',1,2"]
        can_select: "False"
        dialogues:
          - {q: "CALC2:MEAS2:DATA:SDATA?", r: "-0.00209557315149,0.0664903355448,0.101717816315,0.0461773188201,0.140521657105,-0.06313811807,0.0641425647892,-0.162514621975,-0.0666818962834,-0.155237421107"}
          - {q: "CALC2:MEAS3:DATA:SDATA?", r: "0.139401854463,0.714472714143,0.435184343842,0.569661429001,0.632699023081,0.314750781045,0.697807093596,0.00558897095724,0.624349600675,-0.29656968038"}
          - {q: "CALC2:MEAS4:DATA:SDATA?", r: "0.0340479521661,0.095640848336,0.0787229778093,0.0619749349671,0.0984012036456,0.0106598285606,0.0882867008052,-0.0424193425456,0.052403549115,-0.0818952762633"}
          - {q: "CALC2:MEAS5:DATA:SDATA?", r: "-0.644233468774,0.580632207437,-0.316336976427,0.799811381015,0.0739655035484,0.851057063034,0.443883428854,0.721666457262,0.712323401753,0.44192133678"}
          - {q: "CALC2:MEAS6:DATA:SDATA?", r: "0.119642898453,0.11245904702,0.160488803155,0.0290570989526,0.149509278839,-0.0630199802341,0.0899955831623,-0.13370382889,0.00218155121554,-0.159698817886"}
          - {q: "CALC2:MEAS7:DATA:SDATA?", r: "-0.0688559051569,-0.052367490839,-0.0684901025464,0.0539733511974,0.0127230699649,0.114142072405,0.102119287337,0.0869292469659,0.129098815377,0.00792123929648"}
          - {q: "CALC2:MEAS8:DATA:SDATA?", r: "0.00162234974441,0.00118065336557,0.00233260583282,0.00139972584223,0.00289196947419,0.00141818801897,0.00335785638617,0.00131226427465,0.00374777038313,0.00111272114526"}
          - {q: "CALC2:MEAS9:DATA:SDATA?", r: "0.99709718121,-0.0517215450546,0.992547205319,-0.102357289639,0.985596257475,-0.152542658801,0.976200423149,-0.202228320688,0.964361715966,-0.251319897074"}
          - {q: "CALC2:MEAS10:DATA:SDATA?", r: "0.99709718121,-0.0517215450546,0.992547205319,-0.102357289639,0.985596257475,-0.152542658801,0.976200423149,-0.202228320688,0.964361715966,-0.251319897074"}
          - {q: "CALC2:MEAS11:DATA:SDATA?", r: "0.00162588441263,0.00118039673761,0.00234653962389,0.00139808403468,0.00292282727431,0.00141304281137,0.0034116513961,0.00130056687187,0.00382983239878,0.00109058955483"}
      dut:
        ids: ["'dut',1,2"]
        can_select: "False"
        dialogues:
          - {q: "CALC2:MEAS2:DATA:SDATA?", r: "-0.130080804325,-0.168974559592,-0.168970001048,-0.0857049843753,-0.170980288806,-0.000891369949877,-0.141112207051,0.075917369639,-0.0817323423901,0.136447749208"}
          - {q: "CALC2:MEAS3:DATA:SDATA?", r: "0.035386543701,0.169241832463,0.102058037488,0.135850003384,0.149211184133,0.0793625082833,0.169561876243,0.007932950583,0.157706059677,-0.067347356589"}
          - {q: "CALC2:MEAS4:DATA:SDATA?", r: "0.00839138960774,0.0226059974531,0.0185402900201,0.0148393870837,0.0234553068874,0.00318849207214,0.0218593241208,-0.0094789813184,0.0138002027071,-0.0197836278185"}
          - {q: "CALC2:MEAS5:DATA:SDATA?", r: "-0.357183198123,0.356374820597,-0.159637226243,0.463036137028,0.0555354991311,0.477642226435,0.254496100381,0.404406526741,0.406836783921,0.254912521743"}
          - {q: "CALC2:MEAS6:DATA:SDATA?", r: "0.0728345250603,0.0618111889466,0.0920375546968,0.0124524265305,0.0830915624789,-0.0379036474001,0.0499784393586,-0.0759209804432,0.00165629267119,-0.0914573347641"}
          - {q: "CALC2:MEAS7:DATA:SDATA?", r: "0.24297749255,-0.0328630843178,0.207851079109,-0.104558856552,0.152202368646,-0.159368695892,0.0789488167423,-0.192281148121,-0.00622161274158,-0.194402866947"}
          - {q: "CALC2:MEAS8:DATA:SDATA?", r: "0.299666951035,-0.0113025328835,0.298908447644,-0.0225799704545,0.297725907618,-0.0338163115307,0.296121350024,-0.0449956261093,0.294097391848,-0.0561020779408"}
          - {q: "CALC2:MEAS9:DATA:SDATA?", r: "0.249568409963,-0.0128696831102,0.248475050032,-0.0256949308042,0.246723350139,-0.0384417527184,0.244318484077,-0.0510763937371,0.241267354375,-0.0635654233585"}
          - {q: "CALC2:MEAS10:DATA:SDATA?", r: "0.598691914499,-0.03577857854,0.595253169674,-0.0714011522806,0.589697713382,-0.106741008065,0.582047019101,-0.141672540711,0.572330003449,-0.176071699362"}
          - {q: "CALC2:MEAS11:DATA:SDATA?", r: "0.249225069126,-0.0183544249054,0.24710500067,-0.0365950625265,0.243652318185,-0.0546235086655,0.238886731019,-0.072342583601,0.232835022134,-0.0896568558564"}
