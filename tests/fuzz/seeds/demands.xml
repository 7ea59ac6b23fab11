<network><meta><unit>MBITPERSEC</unit></meta><demands>
<demand><source>a</source><target>b</target><demandValue>4.5</demandValue></demand>
</demands></network>
